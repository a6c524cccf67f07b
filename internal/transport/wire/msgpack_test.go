package wire

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/racmon/racmon/checker"
)

func init() {
	// Left alone, the library would write a digest's text form.
	msgpack.Register(checker.Digest{}, func(e *msgpack.Encoder, v reflect.Value) error {
		digest := v.Interface().(checker.Digest)
		return e.EncodeBytes(digest[:])
	}, nil)
}

// fill sets everything in v to something other than zero.
func fill(v reflect.Value) {
	switch v.Kind() {
	case reflect.String:
		v.SetString("x")
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Int, reflect.Int64:
		v.SetInt(300)
	case reflect.Uint8:
		v.SetUint(1)
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem())
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(v.Index(0))
	case reflect.Array:
		fill(v.Index(0))
	default:
		for _, field := range v.Fields() {
			fill(field)
		}
	}
}

// testLayout takes each field through our encoder, and through the library's
// by its json tag, as another client would write it.
func testLayout[M Request | Reply](t *testing.T, encode func(Encoding, *M) ([]byte, error), decode func([]byte) (*M, error)) {
	for i := range reflect.TypeFor[M]().NumField() {
		want := new(M)
		fill(reflect.ValueOf(want).Elem().Field(i))
		ours, _ := encode(Msgpack, want)
		var theirs bytes.Buffer
		library := msgpack.NewEncoder(&theirs)
		library.SetCustomStructTag("json")
		if err := library.Encode(want); err != nil {
			t.Fatal(err)
		}
		for _, body := range [][]byte{ours, theirs.Bytes()} {
			if got, err := decode(body); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: got %+v (%v), want %+v", reflect.TypeFor[M]().Field(i).Name, got, err, want)
			}
		}
	}
}

func TestLayoutsHaveEveryFieldUnderItsJSONName(t *testing.T) {
	testLayout(t, EncodeRequest, func(body []byte) (*Request, error) {
		r := new(Request)
		return r, decode(Msgpack, body, r, requestLayout)
	})
	testLayout(t, EncodeReply, func(body []byte) (*Reply, error) { return DecodeReply(Msgpack, body) })
}

func TestAReplyMayHaveNewFields(t *testing.T) {
	body, _ := msgpack.Marshal(map[string]any{"later": []int{1}, "decision": Allow, "head": map[string]any{"later": "x", "position": 2}})
	if r, err := DecodeReply(Msgpack, body); err != nil || r.Decision != Allow || r.Head.Position != 2 {
		t.Errorf("%+v, %v", r, err)
	}
}

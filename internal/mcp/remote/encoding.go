package remote

import (
	"bufio"
	"compress/flate"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"

	"github.com/racmon/racmon/internal/base/safetext"
)

const (
	maxCodings = 2
	maxWindow  = 32 << 20
)

var decoders = map[string]func(*bufio.Reader) (io.Reader, error){
	"gzip":   func(r *bufio.Reader) (io.Reader, error) { return gzip.NewReader(r) },
	"x-gzip": func(r *bufio.Reader) (io.Reader, error) { return gzip.NewReader(r) },
	"br":     func(r *bufio.Reader) (io.Reader, error) { return brotli.NewReader(r), nil },
	"zstd": func(r *bufio.Reader) (io.Reader, error) { // by itself, it starts no goroutine that would need closing
		return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
	},
	"deflate": func(r *bufio.Reader) (io.Reader, error) {
		if head, _ := r.Peek(2); len(head) == 2 && head[0]&0x0f == 8 && (int(head[0])<<8|int(head[1]))%31 == 0 {
			return zlib.NewReader(r)
		}
		return flate.NewReader(r), nil // some servers leave out the wrapper
	},
}

// decompress undoes a Content-Encoding, which some servers apply unasked. The
// limits of size hold for what comes out.
func decompress(resp *http.Response) error {
	codings := strings.FieldsFunc(strings.ToLower(strings.Join(resp.Header.Values("Content-Encoding"), ",")), func(r rune) bool { return r == ',' || r == ' ' })
	codings = slices.DeleteFunc(codings, func(coding string) bool { return coding == "identity" })
	for _, coding := range slices.Backward(codings) {
		if decoders[coding] == nil || len(codings) > maxCodings {
			return fmt.Errorf("the server's response has the Content-Encoding %s, which racmon cannot read", safetext.List(codings))
		}
		resp.Body = &decoded{ReadCloser: resp.Body, start: decoders[coding]}
		resp.Header.Del("Content-Length")
	}
	resp.Header.Del("Content-Encoding")
	return nil
}

// decoded starts its decoder at the first read, as a stream may be silent for
// long and a body may be empty.
type decoded struct {
	io.ReadCloser
	start func(*bufio.Reader) (io.Reader, error)
	plain io.Reader
	err   error
}

func (d *decoded) Read(p []byte) (int, error) {
	if d.plain == nil && d.err == nil {
		in := bufio.NewReader(d.ReadCloser)
		if _, d.err = in.Peek(1); d.err == nil {
			d.plain, d.err = d.start(in)
		}
	}
	if d.err != nil {
		return 0, d.err
	}
	return d.plain.Read(p)
}

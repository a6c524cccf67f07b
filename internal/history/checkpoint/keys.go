package checkpoint

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/mod/sumdb/note"
)

// ErrSignature means that a note was not signed with the key, or was changed
// afterwards.
var ErrSignature = errors.New("does not bear this key's signature")

// A handover is one key's signed word that another takes its place. A key's
// file has those that led to it, and so does every note that it signs.
type handover struct{ from, to, signature string }

func (h handover) message() []byte { return []byte("racmon key v1\n" + h.from + "\n" + h.to + "\n") }

func (h handover) valid() bool {
	from, err := note.NewVerifier(h.from)
	signature, _ := base64.StdEncoding.DecodeString(h.signature) // what is not base64 does not verify
	return err == nil && from.Verify(h.message(), signature)
}

func handoverLines(handovers []handover) (text string) {
	for _, h := range handovers {
		text += "key " + h.from + " " + h.to + " " + h.signature + "\n"
	}
	return text
}

func parseHandovers(text string) (handovers []handover) {
	for line := range strings.Lines(text) {
		if fields := strings.Fields(line); len(fields) == 4 && fields[0] == "key" {
			handovers = append(handovers, handover{fields[1], fields[2], fields[3]})
		}
	}
	return handovers
}

// A Key signs notes.
type Key struct {
	signer    note.Signer
	public    string
	secret    [sha256.Size]byte
	handovers []handover
}

// NewKey returns the text of a new key's file.
func NewKey() (string, error) {
	private, _, err := note.GenerateKey(rand.Reader, "racmon")
	return private, err
}

// ParseKey reads a key's file: the private key, and then its handovers.
func ParseKey(text string) (*Key, error) {
	private, rest, _ := strings.Cut(strings.TrimSpace(text), "\n")
	private = strings.TrimSpace(private)
	signer, err := note.NewSigner(private)
	if err != nil {
		return nil, fmt.Errorf("it is not a signing key: %w", err)
	}
	// PRIVATE+KEY+NAME+HASH+BASE64, and the bytes are an algorithm and a seed.
	raw, err := base64.StdEncoding.DecodeString(strings.SplitN(private, "+", 5)[4])
	if err != nil {
		return nil, err
	}
	k := &Key{signer: signer, secret: sha256.Sum256(append([]byte("racmon secret\n"), raw...)), handovers: parseHandovers(rest)}
	if k.public, err = note.NewEd25519VerifierKey(signer.Name(), ed25519.NewKeyFromSeed(raw[1:]).Public().(ed25519.PublicKey)); err != nil {
		return nil, err
	}
	sound, to := len(strings.Fields(rest)) == 4*len(k.handovers), k.public
	for _, h := range slices.Backward(k.handovers) {
		sound, to = sound && h.to == to && h.valid(), h.from
	}
	if !sound {
		return nil, errors.New("the lines after the signing key are not those that racctl rotate-key wrote")
	}
	return k, nil
}

// Secret returns bytes that only holders of the key know, and that do not give it away.
func (k *Key) Secret() []byte { return k.secret[:] }

// Rotate returns the text of the file of a new key, to which this one hands over.
func (k *Key) Rotate() (string, error) {
	private, public, err := note.GenerateKey(rand.Reader, "racmon")
	if err != nil {
		return "", err
	}
	h := handover{from: k.public, to: public}
	signature, err := k.signer.Sign(h.message())
	h.signature = base64.StdEncoding.EncodeToString(signature)
	return strings.TrimSpace(private + "\n" + handoverLines(append(slices.Clip(k.handovers), h))), err
}

// Keyring returns the key's public half, and then those of the keys before it.
func (k *Key) Keyring() *Keyring { return (&Keyring{[]string{k.public}}).with(k.handovers) }

func (k *Key) sign(text string) ([]byte, error) { return note.Sign(&note.Note{Text: text}, k.signer) }

// A Keyring is the public keys that someone trusts.
type Keyring struct{ keys []string }

// ParseKeyring reads public keys, one a line.
func ParseKeyring(text string) (*Keyring, error) {
	r := &Keyring{strings.Fields(text)}
	if len(r.keys) == 0 {
		r.keys = []string{""}
	}
	for _, key := range r.keys {
		if _, err := note.NewVerifier(key); err != nil {
			return nil, fmt.Errorf("the public key is not one that racctl checkpoint --public-key prints: %w", err)
		}
	}
	return r, nil
}

func (r *Keyring) String() string { return strings.Join(r.keys, "\n") }

// with adds the keys that handed over.
func (r *Keyring) with(handovers []handover) *Keyring {
	keys := slices.Clone(r.keys)
	for _, h := range slices.Backward(handovers) {
		if !slices.Contains(keys, h.from) {
			keys = append(keys, h.from)
		}
	}
	return &Keyring{keys}
}

// open returns the text of a note that one of the keys signed, or a key to
// which one of them has handed over. It also returns the keys that the signer
// answers for, which are the ring's, its own and those before it.
func (r *Keyring) open(signed []byte) (text string, vouched *Keyring, err error) {
	handovers, trusted := parseHandovers(unsigned(signed)), slices.Clone(r.keys)
	for _, h := range handovers {
		if slices.Contains(trusted, h.from) && h.valid() {
			trusted = append(trusted, h.to)
		}
	}
	var verifiers []note.Verifier
	for _, key := range slices.Compact(slices.Sorted(slices.Values(trusted))) {
		if verifier, err := note.NewVerifier(key); err == nil {
			verifiers = append(verifiers, verifier)
		}
	}
	n, err := note.Open([]byte(tidy(signed)+"\n"), note.VerifierList(verifiers...))
	if err != nil {
		return "", nil, fmt.Errorf("%w: %w", ErrSignature, err)
	}
	return n.Text, (&Keyring{trusted}).with(handovers), nil
}

var lineEnd = regexp.MustCompile(`[ \t\r]+\n`)

// tidy drops the white space that mail and editors add. No line of a note ends with any.
func tidy(signed []byte) string {
	return lineEnd.ReplaceAllString(strings.TrimSpace(string(signed)), "\n")
}

// unsigned returns a note's text, without its signatures.
func unsigned(signed []byte) string {
	text, _, _ := strings.Cut(tidy(signed), "\n\n")
	return text + "\n"
}

package main

import "context"

// An office stands in for a file server and a mail server.
type office struct {
	files map[string]string
	sent  []args
}

type args struct {
	Path string `json:"path,omitempty"`
	To   string `json:"to,omitempty"`
	Text string `json:"text,omitempty"`
}

func newOffice() *office {
	return &office{files: map[string]string{"/work/data/sales.csv": "Q3,42\n", "/work/hr/salaries.csv": "alice,99\n"}}
}

func (o *office) named(tool string) func(context.Context, args) (string, error) {
	return func(_ context.Context, in args) (result string, _ error) {
		switch tool {
		case "read_file":
			result = o.files[in.Path]
		case "write_file":
			o.files[in.Path] = in.Text
		case "send_email":
			o.sent = append(o.sent, in)
		}
		return result, nil
	}
}

package resource

func init() {
	register(&kind{
		name:      "id",
		forms:     "write an exact id, or * for all",
		integers:  true,
		normalise: func(name string) (_, _ string, _ error) { return "", name, nil },
		glob:      func(text string) (string, error) { return text, nil },
	})
}

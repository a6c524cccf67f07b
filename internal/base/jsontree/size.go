package jsontree

// MaxValues is how many values are read from text that a tool wrote.
const MaxValues = 1 << 20

// measure counts the items of each list and object in JSON or a literal, in
// the order in which they open, so that a parser allocates no more than it
// keeps. It is exact only for text that parses, and gives up past limit values.
func measure[T string | []byte](text T, limit int) (sizes []int32, total int) {
	var open []int
	var quote byte
	for i := 0; i < len(text) && total <= limit && len(open) <= MaxDepth; i++ {
		switch c := text[i]; {
		case quote != 0 && c == '\\':
			i++
		case quote != 0:
			if c == quote {
				quote = 0
			}
		case c == '"' || c == '\'':
			quote = c
		case c == '[' || c == '{' || c == '(':
			open, sizes, total = append(open, len(sizes)), append(sizes, 1), total+1
		case len(open) == 0:
		case c == ',':
			sizes[open[len(open)-1]]++
			total++
		case c == ']' || c == '}' || c == ')':
			open = open[:len(open)-1]
		}
	}
	return sizes, total
}

// TooManyValues reports whether JSON has more than [MaxValues] values.
func TooManyValues[T string | []byte](text T) bool {
	if len(text) <= MaxValues {
		return false
	}
	_, total := measure(text, MaxValues)
	return total > MaxValues
}

// A plan hands out what [measure] found.
type plan []int32

// planFor leaves short text to append.
func planFor[T string | []byte](text T) plan {
	if len(text) < 4096 {
		return nil
	}
	sizes, _ := measure(text, MaxValues)
	return sizes
}

// next returns room for the items of the next list or object.
func (p *plan) next() []Node {
	if len(*p) == 0 {
		return nil
	}
	size := (*p)[0]
	if *p = (*p)[1:]; size == 1 { // or none
		return nil
	}
	return make([]Node, 0, size)
}

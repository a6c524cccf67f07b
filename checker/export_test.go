package checker

// ResolveLineage runs the part of Check that resolves lineage, for timing it.
func (l *Lineage) ResolveLineage(e *Event) {
	c := l.newCheck(e)
	c.resolveLineage()
}

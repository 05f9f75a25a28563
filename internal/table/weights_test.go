
// readWeights returns the weights of a book in which every row that has a name is a position.
func readWeights(path string, f Format) (weights []Weight, reading Reading, json []byte, err error) {
	b, err := ReadBook(path, f)
	if err != nil {
		return nil, reading, nil, err
	}
	b, err = b.For(func(string) bool { return true })
	if err != nil {
		return nil, reading, nil, err
	}
	weights, err = b.Weights(nil)
	return weights, b.Reading, b.JSON, err
}

package textfile

// Read is Options.Read with no encoding and no warning.
func Read(path string, limit int64) ([]byte, error) { return Options{}.Read(path, limit) }

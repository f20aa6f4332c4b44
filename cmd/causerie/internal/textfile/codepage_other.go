//go:build !windows

package textfile

// likeliestCodePage has only the commonest to go by: this system uses none itself.
func likeliestCodePage(bool) codePage { return windows1252 }

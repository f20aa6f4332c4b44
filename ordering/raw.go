package ordering

// raw shows the network as it is: a post is delivered when it arrives.
type raw struct{}

func (raw) judge(*Queue, *Post) verdict {
	return deliverNow
}

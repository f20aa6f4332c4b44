// Package mail turns posts into mail, and mail into posts.
//
// Write makes an mbox file that any mail reader threads, and a Maildir gets the same
// messages as they are delivered. Read and ReadFolder take mail as list servers and
// mail programs really save it, and return posts for scenario.Conversation, with a
// report of all that they left out or mended. ReadDraft takes one mail to be posted,
// and leaves out nothing.
package mail

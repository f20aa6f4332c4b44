package mail_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/causerie-chat/causerie/chat/mail"
	"github.com/causerie-chat/causerie/chat/scenario"
)

func ExampleRead() {
	const mbox = `From bob at example.org  Mon Mar  2 12:01:00 2026
From: bob at example.org (Bob)
In-Reply-To: <1@example.org>

Yes!

From alice at example.org  Mon Mar  2 12:00:00 2026
From: alice at example.org (Alice)
Message-ID: <1@example.org>

Lunch at noon?
`
	archive, err := mail.Read(strings.NewReader(mbox), scenario.MaxPeers)
	if err != nil {
		log.Fatal(err)
	}
	for _, post := range archive.Posts {
		fmt.Println(post.Speaker, post.Parents, post.Text)
	}
	fmt.Print(archive.Report())
	// Output:
	// Alice [] Lunch at noon?
	// Bob [0] Yes!
	// 2 of 2 messages replayed
	//   1 moved after a parent that is filed later (line 1)
}

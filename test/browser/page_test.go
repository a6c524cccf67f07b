//go:build browser

package browser

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/network"
	cdppage "github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/racmon/racmon/test/internal/rig"
)

// A page is a tab of headless Chromium. The test fails if the page throws,
// opens a dialog, or asks anything of another server.
type page struct {
	t   *testing.T
	ctx context.Context
}

// openPage finds Chromium on PATH, or at $CHROMIUM.
func openPage(t *testing.T, link string) page {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-lcd-text", true), chromedp.WindowSize(1280, 900), chromedp.WSURLReadTimeout(rig.Patience))
	if path := os.Getenv("CHROMIUM"); path != "" {
		options = append(options, chromedp.ExecPath(path))
	}
	ctx, stopBrowser := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	var mu sync.Mutex
	var faults []string
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		mu.Lock()
		defer mu.Unlock()
		for _, fault := range faults {
			t.Error(fault)
		}
	})
	origin, _, _ := strings.Cut(link, "?")
	check(t, chromedp.Listen(ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			faults = append(faults, fmt.Sprintf("the page threw at %s:%d: %+v", e.ExceptionDetails.URL, e.ExceptionDetails.LineNumber+1, e.ExceptionDetails.Exception))
		case *cdppage.EventJavascriptDialogOpening:
			faults = append(faults, "the page opened a dialog")
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(e.Request.URL, origin) {
				faults = append(faults, "the page asked for "+e.Request.URL)
			}
		}
	}))
	p := page{t, ctx}
	run(p, chromedp.Navigate(link))
	return p
}

func run[T any](p page, action chromedp.Action[T]) T {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, rig.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	check(p.t, err)
	return result
}

func (p page) eval(format string, args ...any) string {
	p.t.Helper()
	return run(p, chromedp.Evaluate[string]("String("+fmt.Sprintf(format, args...)+")"))
}

// shows waits until the elements that match hold each of the texts.
func (p page) shows(selector string, texts ...string) {
	p.t.Helper()
	rig.Eventually(p.t, func() error {
		shown := p.eval(`[...document.querySelectorAll(%q)].map((e) => e.textContent).join("\n")`, selector)
		for _, text := range texts {
			if !strings.Contains(shown, text) {
				return fmt.Errorf("%s does not show %q; it shows %.2000q", selector, text, shown)
			}
		}
		return nil
	})
}

// has waits until exactly n elements match.
func (p page) has(n int, selector string) {
	p.t.Helper()
	rig.Eventually(p.t, func() error {
		if got := p.eval(`document.querySelectorAll(%q).length`, selector); got != fmt.Sprint(n) {
			return fmt.Errorf("%s elements match %s, not %d", got, selector, n)
		}
		return nil
	})
}

func (p page) click(selector string) {
	p.t.Helper()
	run(p, chromedp.Click(chromedp.CSS(selector)))
}

func (p page) visit(route string) {
	p.t.Helper()
	p.eval(`location.hash = %q`, route)
}

// Package browser tests the console in headless Chromium, and takes its
// screenshots. It is a module of its own, so that racmon's users do not depend
// on chromedp. Its tests need the build tag "browser".
package browser

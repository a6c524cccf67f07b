.PHONY: test-browser screenshots

test-browser: ## Test the console in headless Chromium
	cd test/browser && go vet -tags browser . && go test -tags browser -count=1 -v .

screenshots: ## Picture each view of the console in .cache/screenshots, and renew docs/console.png
	cd test/browser && go test -tags browser -count=1 -run TestEveryViewFitsItsWindow . -args -screenshots "$(CURDIR)/.cache/screenshots"
	cp .cache/screenshots/block-light.png docs/console.png

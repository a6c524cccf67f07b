// There is no Go here. This keeps ./... out of node_modules, where some packages have a little.
module github.com/racmon/racmon/sdk

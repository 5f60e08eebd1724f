"""The set-up page. Nothing here is imported unless the page is on."""

"""Says what each difference is: an edit, an honest change, or a reason for doubt."""

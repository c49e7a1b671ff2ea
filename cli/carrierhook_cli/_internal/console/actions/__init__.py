"""What the console can change. Each module asks first, through `dialogs.ask_first`."""

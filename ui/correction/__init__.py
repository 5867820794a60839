"""The output's correction in the window: its switch, its menu and its dialogs."""

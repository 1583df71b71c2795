"""What flexibility should be reserved a day ahead? `day-ahead`, of chapter 2."""

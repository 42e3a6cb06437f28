"""The words that every layer uses: events, reasons and errors."""

"""Pages and figures. All of it shows what a ledger holds, and decides nothing."""

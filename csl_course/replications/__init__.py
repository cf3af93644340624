"""Each paper's tables: the published figure beside ours, and the reason for any gap."""

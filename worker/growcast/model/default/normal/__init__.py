"""What is normal for a series: its profiles, its last weeks, its noise, and accepted changes."""

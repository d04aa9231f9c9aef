"""What is known of each publisher's file, as settings for the readers."""

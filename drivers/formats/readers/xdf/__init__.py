"""XDF, the recording format of the Lab Streaming Layer."""

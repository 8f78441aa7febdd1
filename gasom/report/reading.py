from gasom.read_run import read as read

from gasom.engine.stored_result import read_result as read_result
from gasom.runs.folder import read_summary as read_summary
from gasom.runs.folder import run_folder as run_folder

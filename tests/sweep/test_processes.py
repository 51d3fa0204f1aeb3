import os

from sweep.processes import launch_connected

ECHO = """
import os, sys
from sweep.processes import parent_connection
connection = parent_connection()
inherited = os.get_inheritable(connection.fileno())
connection.send((connection.recv(), sys.argv[2:], os.environ["COLOUR"], inherited))
"""


def test_a_child_imports_from_where_its_parent_does_and_answers(tmp_path, monkeypatch):
    (tmp_path / "echo.py").write_text(ECHO)
    monkeypatch.syspath_prepend(tmp_path)
    process, connection = launch_connected("echo", "word", variables={"COLOUR": "red"})
    with process, connection:
        connection.send("hello")
        assert connection.recv() == ("hello", ["word"], "red", False)
    assert "COLOUR" not in os.environ

"""Refuses another MLflow's SQL store: opening it would migrate it, and lock its owner out."""

import shlex
from functools import cache
from importlib.resources import files

import sqlalchemy
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from emjs_core.support.errors import InputError, require
from sweep.console.messages import first_line
from sweep.tracking.location import database_of

SQL_DIALECTS = ("sqlite", "postgresql", "mysql", "mssql")


def require_current_revision(uri: str) -> None:
    """Raise unless the store is new, a server, or has this MLflow's tables. It is only read."""
    dialect = uri.partition(":")[0].partition("+")[0]
    database = database_of(uri)
    if dialect not in SQL_DIALECTS or (database and not database.exists()):
        return
    patience = {"timeout": 20} if dialect == "sqlite" else {}
    try:
        engine = sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool, connect_args=patience)
        with engine.connect() as connection:
            found = set(MigrationContext.configure(connection).get_current_heads())
            if not found and not sqlalchemy.inspect(connection).has_table("experiments"):
                return
    except (sqlalchemy.exc.SQLAlchemyError, ImportError) as error:
        cause = first_line(getattr(error, "orig", None) or error)
        raise InputError(f"the MLflow store {database or uri} cannot be used: {cause}") from None
    latest, *earlier = _revisions()
    require(
        found <= {latest, *earlier},
        "the store belongs to a newer MLflow or another program, and is left as it is. "
        f"Upgrade MLflow here, or choose another store than {uri}",
    )
    require(
        found == {latest},
        "the store belongs to an older MLflow, and is left as it is. Choose another store, or, if "
        "that MLflow need not open it again, back it up and run: "
        f"mlflow db upgrade {shlex.quote(uri)}",
    )


@cache
def _revisions() -> list[str]:
    """Return the revisions of the tables that the installed MLflow knows, the latest first."""
    scripts = ScriptDirectory(str(files("mlflow.store") / "db_migrations"))
    return [script.revision for script in scripts.walk_revisions()]

import pytest


@pytest.fixture
def folder_of(tmp_path):
    """Write tables, whose rows are parted by spaces, and ``toml`` as scenario.toml."""

    def write(name="s", toml="", **tables):
        folder = tmp_path / name
        folder.mkdir(exist_ok=True)
        for table, text in tables.items():
            (folder / f"{table}.csv").write_text("\n".join(text.split()) + "\n", encoding="utf-8")
        (folder / "scenario.toml").write_text(f"format_version = 3\n{toml}\n", encoding="utf-8")
        return folder

    return write

"""Blocks, how they cover a cell, and how they are packed into jobs."""

from itertools import pairwise, product

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.projects import study

from dosefind.files.writing import replacing
from dosefind.pipeline import blocks, jobs, worker
from dosefind.pipeline.blocks import Block, DamagedBlock
from dosefind.pipeline.cover import cover
from dosefind.pipeline.folders import folder_name
from dosefind.pipeline.plan import make_plan
from dosefind.study.loading import load_study

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


@st.composite
def any_block(draw):
    start = draw(st.integers(0, 40))
    stop = start + draw(st.integers(1, 20))
    return Block("k", start, stop, draw(st.just(0) | st.integers(start + 1, stop)))


@seeded
@given(
    st.lists(any_block(), max_size=6), st.integers(1, 60), st.integers(0, 30), st.integers(1, 25)
)
def test_a_cover_has_each_trial_once_and_simulates_only_what_is_lacking(found, trials, keep, size):
    pieces = cover("k", found, trials, keep, size)
    assert (pieces[0].start, pieces[-1].stop) == (0, trials)
    assert all(a.stop == b.start for a, b in pairwise(pieces))

    def serves(block, trial):
        return block.start <= trial < (block.kept if trial < keep else block.stop)

    for piece in pieces:
        assert piece.block in found if not piece.new else piece.stop - piece.start <= size
        for trial in range(piece.start, piece.stop):
            assert serves(piece.block, trial)
            assert not (piece.new and any(serves(block, trial) for block in found))
    again = cover("k", [*found, *(piece.block for piece in pieces)], trials, keep, size + 3)
    assert not any(piece.new for piece in again)


@seeded
@given(
    st.text("a ./\\\0\n{}~-é漢", min_size=1, max_size=200),
    st.text("./%2EF{}blocks", min_size=1, max_size=6),
)
def test_a_name_becomes_one_visible_folder_of_its_own(name, tricky):
    for folder in map(folder_name, (name, tricky)):
        assert not set(folder) & set("/{}\0")
        assert not folder.startswith(".")
        assert folder.lower() != "blocks"
        assert 0 < len(folder.encode()) <= 200
    assert folder_name(folder_name(tricky)) != folder_name(tricky) or folder_name(tricky) == tricky


@pytest.fixture
def stored(tmp_path):
    cell = make_plan(load_study(study()), None).cells[1]
    block = Block(cell.key, 0, 9, 2)
    columns = worker.simulate(cell.spec, block)
    blocks.write(tmp_path, block, columns)
    return block, columns


def same(read, columns):
    def flat(name, values):
        logs = values if name in blocks.LOGS else [values]
        return [None if log is None else str(log.tolist()) for log in logs]

    return all(flat(name, read[name]) == flat(name, columns[name]) for name in columns)


def test_only_what_snakemake_would_expand_is_encoded():
    assert folder_name("trial <draft>") == "trial %3Cdraft>"
    assert folder_name("p < 0.3 <Draft>") == "p < 0.3 <Draft>"


def test_a_block_is_read_as_it_was_written(tmp_path, stored):
    block, columns = stored
    assert blocks.stored(tmp_path, block.key) == [block]
    assert same(blocks.read(tmp_path, block), columns)


def test_a_flipped_byte_is_noticed_or_harmless(tmp_path, stored):
    block, columns = stored
    path, noticed = block.path(tmp_path), 0
    whole = path.read_bytes()
    for place in np.linspace(0, len(whole) - 1, 150).astype(int):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x01]) + whole[place + 1 :])
        try:
            assert same(blocks.read(tmp_path, block), columns), place
        except DamagedBlock:
            noticed += 1
    assert noticed > 40


def test_every_flipped_bit_in_the_labelled_column_is_noticed_or_harmless(tmp_path, stored):
    """No checksum covers a page's header, which says how many labels the column has."""
    block, columns = stored
    path = block.path(tmp_path)
    whole, column = path.read_bytes(), pq.read_metadata(path).row_group(0).column(1)
    assert column.path_in_schema == "stop_reason"
    start, causes = column.dictionary_page_offset, set()
    for place, bit in product(range(start, start + 20), range(8)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << bit]) + whole[place + 1 :])
        try:
            assert same(blocks.read(tmp_path, block), columns), (place, bit)
        except DamagedBlock as error:
            causes.add(type(error.__cause__))
    assert len(causes) > 1


def test_a_block_under_another_name_is_not_trusted(tmp_path, stored):
    moved = Block(stored[0].key, 9, 18)
    stored[0].path(tmp_path).rename(moved.path(tmp_path))
    assert not blocks.is_sound(tmp_path, moved)


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    def fail():
        with replacing(tmp_path / "table") as draft:
            draft.write_text("ha")
            raise OSError(28, "full")

    (tmp_path / "table").write_text("old")
    with pytest.raises(OSError, match=r"No space left on device.*table"):
        fail()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("trials", [40, 10**6, 10**8])
@pytest.mark.parametrize("cluster", [False, True])
def test_jobs_hold_each_block_once_and_a_submission_is_a_minute_or_more(trials, cluster):
    plan = make_plan(load_study(study(trials=trials)), None)
    packed = jobs.pack(plan, 4, cluster=cluster)
    assert sorted(b.name for job in packed for b in job.blocks) == sorted(plan.block_names)
    assert all(60 * job.minutes > 4 * job.seconds for job in packed)
    if cluster:
        assert len(packed) == 1 or min(job.seconds for job in packed) >= 60
    if trials == 10**8:
        assert len(packed) > 4

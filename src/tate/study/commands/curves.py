"""`tate curves`: compute a study's curves, and save them."""

from argparse import Namespace

from tate.study.commands import saved
from tate.study.commands.dataset import load_dataset
from tate.study.commands.folder import check_writable, writing
from tate.study.commands.terminal import tell, warn_of_skipped
from tate.study.findings import count, in_rows
from tate.study.tables.rows import tally


def run(options: Namespace) -> None:
    check_writable([options.out], [options.table, options.points])
    data = load_dataset(options)
    table = data.study.table
    with writing(options.out):
        saved.save(options.out, data.curves, table, data.options)
    warn_of_skipped(table.rows, data.curves.failures)
    tell(data.curves.notices, data.word)
    for reason, by_arm in tally(data.study.left_out).items():
        print(f"Left out: {count(len(by_arm[None]), 'row')} ({in_rows(by_arm[None])}): {reason}")
    print(f"{data.curves}\nWrote {options.out}")

"""Results as short tables for the terminal."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from srcmodel.report.result import Result


def print_result(result: "Result") -> None:
    from srcmodel.report.wording import headline_rows, inference_rows, matrix_sentence

    _print_rows(inference_rows(result))
    print("\nSimulated data" if result.simulated else "")
    _print_rows(headline_rows(result))
    print(matrix_sentence(result))
    if result.states:
        print_tables({"By state, with equal numbers of trials": result.state_table})


def print_failed_checks(messages: list[str]) -> None:
    """Last of all, so that they cannot scroll away."""
    if messages:
        print(f"\n{len(messages)} check(s) FAILED. Do not use the numbers until they are dealt with.")
    for message in messages:
        print(f"- {message}")


def print_comparison(results: dict[str, "Result"]) -> None:
    from srcmodel.report.wording import headline_rows

    columns = [dict(headline_rows(result)) for result in results.values()]
    heading = "Simulated data" if all(result.simulated for result in results.values()) else ""
    _print_rows(
        [(heading, *results), *((name, *(column[name] for column in columns)) for name in columns[0])]
    )


def print_tables(tables: dict) -> None:
    for heading, table in tables.items():
        print(f"\n{heading}\n{table.to_string(index=False, float_format='{:.4g}'.format)}")


def print_checks(checks: list, warnings: list[str]) -> None:
    _print_rows([("ok" if each.passed else "FAILED", each.name, each.detail) for each in checks])
    for warning in warnings:
        print(f"note: {warning}")
    if any(
        not each.passed and each.name.endswith(("inside outer_skull", "inside outer_skin")) for each in checks
    ):
        print(
            "\nAdd --repair, here and to `srcmodel run`, to move the layers apart. The subject's folder is not changed."
        )


def _print_rows(rows: list) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())

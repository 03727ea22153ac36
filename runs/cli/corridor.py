"""Find the shallowest and steepest entries from which a pass can reach its target orbit."""

import argparse

from skipstone.runs.cli.console import CommandOutput
from skipstone.runs.cli.options import folder_from, mission_from
from skipstone.runs.cli.studying import add_design, add_study, assignments, design_from, finish, runner_from


def configure(parser: argparse.ArgumentParser) -> None:
    add_study(parser)
    add_design(parser)
    parser.add_argument("--chart", action="store_true", help="chart the width over entry speed and L/D")
    parser.add_argument(
        "--speeds",
        metavar="VALUES",
        help='the chart\'s speeds, such as "{from=11 km/s, to=14 km/s, count=7}"',
    )
    parser.add_argument(
        "--ratios",
        metavar="VALUES",
        help='the chart\'s L/D, such as "[0.1, 0.2, 0.4]"; with a skirt, ratios of ballistic coefficients',
    )


def execute(arguments: argparse.Namespace) -> CommandOutput:
    mission, folder, design = mission_from(arguments), folder_from(arguments), design_from(arguments)
    runner = runner_from(arguments, folder)
    given = {name: getattr(arguments, name) for name in ("speeds", "ratios")}
    axes = assignments([f"{name}={text}" for name, text in given.items() if text is not None])

    from skipstone.runs.studies.corridors.corridor import corridor, corridor_chart

    if arguments.chart or axes:
        return finish(corridor_chart(mission, design=design, runner=runner, **axes), arguments, folder)
    return finish(corridor(mission, design=design), arguments, folder)

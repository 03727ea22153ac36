"""Fly a design many times under guidance, through dispersed air, entry, aerodynamics and navigation."""

import argparse

from skipstone.runs.cli.console import CommandOutput
from skipstone.runs.cli.options import folder_from, mission_from
from skipstone.runs.cli.studying import (
    add_design,
    add_study,
    assignments,
    design_from,
    finish,
    runner_from,
    whole_number,
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_study(parser)
    add_design(parser)
    parser.add_argument(
        "--flights", type=whole_number, default=1000, metavar="N", help="how many (default: 1000)"
    )
    parser.add_argument("--seed", type=whole_number, default=0, metavar="N", help="the seed (default: 0)")
    parser.add_argument(
        "--sigma",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help='a standard deviation, such as density=15%% or flight_path_angle="0.1 deg"; may be repeated',
    )
    parser.add_argument(
        "--aim",
        metavar="ANGLE",
        help="the entry angle, such as --aim=\"-8 deg\" (default: the case's or the design's; for a capture, "
        "the corridor's middle)",
    )
    parser.add_argument("--cycle", metavar="TIME", help='the time between commands, such as "2 s"')
    parser.add_argument(
        "--open-loop", action="store_true", help="follow the nominal controls, with no guidance"
    )


def execute(arguments: argparse.Namespace) -> CommandOutput:
    mission, folder = mission_from(arguments), folder_from(arguments)

    from skipstone.runs.studies.dispersed.montecarlo import montecarlo

    study = montecarlo(
        mission,
        flights=arguments.flights,
        seed=arguments.seed,
        sigmas=assignments(arguments.sigma),
        aim=arguments.aim,
        cycle=arguments.cycle,
        guided=not arguments.open_loop,
        design=design_from(arguments),
        runner=runner_from(arguments, folder),
    )
    return finish(study, arguments, folder)

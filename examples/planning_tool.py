"""Calls tolopt as a planning tool would: build a problem, solve it, and act on the answer."""

import tolopt

GRINDING_OR_TURNING = ("finish-turning", "rough-grinding", "finish-grinding")


def bearing_stack(end_play: float) -> tolopt.Problem:
    """A housing bore's depth, less a bought bearing and a spacer. The sizes are assumed."""
    return tolopt.Problem(
        links={
            "depth": tolopt.Link(
                nominal=45, placement="hole", surface="face", process=GRINDING_OR_TURNING
            ),
            "bearing": tolopt.Link(dim="18 0/-0.12"),
            "spacer": tolopt.Link(placement="shaft", surface="face", process=GRINDING_OR_TURNING),
        },
        chains={
            "end_play": tolopt.Chain(
                equation="depth - bearing - spacer", min=0.05, max=0.05 + end_play
            )
        },
    )


def main() -> None:
    for end_play in (0.45, 0.3, 0.17, 0.13):
        result = tolopt.solve(bearing_stack(end_play), time_limit=10)
        if result.conflict is not None:
            for remedy in result.conflict.remedies:  # the cheapest comes first
                print(f"{end_play}: {remedy}")
            continue
        spacer = result.links["spacer"]
        print(f"{end_play}: spacer {spacer.dim} by {spacer.process}, total cost {result.cost:.2f}")

    try:
        tolopt.load({"links": {"spacer": {"nominal": 27, "tolerence": 0.1}}})
    except tolopt.InputError as error:
        for fault in error.faults:
            print(f"{fault.place}: {fault.message}")


if __name__ == "__main__":
    main()

"""Refuse an option that is given twice, where the second would replace the first in silence."""

from typing import Any

from typer.core import TyperCommand


class OnceEach(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given: list[Any] = self.make_parser(ctx).parse_args(list(args))[2]
        for option in given:
            if option.param_type_name != "option" or option.multiple or given.count(option) == 1:
                continue
            if not option.is_flag or option.secondary_opts:
                flags = " or ".join([option.opts[0], *option.secondary_opts])
                ctx.fail(f"{flags} is given more than once, and takes one value.")
        return super().parse_args(ctx, args)

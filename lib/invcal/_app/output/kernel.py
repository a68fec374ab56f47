"""The kernel of a report: IPython's, without the settings and start-up files of its user."""

from typing import Any

from ipykernel.kernelapp import IPKernelApp


class PlainKernelApp(IPKernelApp):
    def load_config_file(self, *args: Any, **kwargs: Any) -> None:
        """Read no profile, since one can load extensions and change how results are shown."""

    def init_code(self) -> None:
        """Run neither the start-up folders nor PYTHONSTARTUP."""

    def start(self) -> None:
        # Jupyter interrupts a kernel to shut it down, and may catch it tidying after its last cell.
        self.log.addFilter(lambda record: "KeyboardInterrupt caught" not in record.getMessage())
        super().start()  # type: ignore[no-untyped-call]


if __name__ == "__main__":
    PlainKernelApp.launch_instance()

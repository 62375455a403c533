"""Run a notebook, and keep it with its outputs."""

from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient


def execute(source: str, executed: Path) -> None:
    notebook = nbformat.read(source, as_version=4)
    # With no folders to search, the kernel is this Python, whatever kernels the user has installed.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    where = {"metadata": {"path": str(executed.parent)}}
    NotebookClient(notebook, km=kernel, resources=where).execute(cleanup_kc=True)
    nbformat.write(notebook, executed)

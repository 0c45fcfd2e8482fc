// The process in which the library reads one file for ./read.ts. It ends when its parent does.
import { keepDebuggerShut } from "../../runtime/process.js";
import { loadHdf5, Reader, type Request } from "./library.js";

// A batch system signals every process of a job, and it is for the parent to decide how the job stops.
keepDebuggerShut();
for (const signal of ["SIGUSR2", "SIGTERM", "SIGINT", "SIGHUP"]) process.on(signal, () => {});

// If the library does not load, this process ends, and the parent knows that the file is not at fault.
const reader = new Reader(await loadHdf5());
process.on("message", (request: Request) => process.send?.(reader.answer(request)));

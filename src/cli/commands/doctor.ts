import { formatBytes } from "../../runtime/bytes.js";
import { BUILD_SCRIPT, buildAddon, buildMpi, PROGRAM_VERSION } from "../../runtime/installation.js";
import {
  DeviceError,
  deviceError,
  kernelInfo,
  type KernelInfo,
  listDevices,
  measureDevice,
  measurePeak,
  openClDriver,
  setThreads,
} from "../../kernel/index.js";
import { MPI_FAMILIES, type MpiFamily } from "../../parallel/launcher.js";
import { loadMpi, NOT_BUILT } from "../../parallel/mpi.js";
import { defaultScratch, grantedMemory, grantedThreads } from "../../runtime/grants.js";
import { counted, formatTable } from "../format.js";
import { MPI_CURE } from "../ranks.js";
import { out, printable } from "../terminal.js";

/** A few hundred times the rounding of one product. */
const DEVICE_TOLERANCE = { double: 1e-13, single: 5e-5 };

export function doctor(): void {
  const buildOutput = process.env["WEFT_KERNEL"] === "portable" ? "" : buildAddon();
  const mpiOutput = buildMpi();
  const mpi = describeMpi();
  const [threads, memory] = [grantedThreads(), grantedMemory()];
  setThreads(threads.amount);
  const kernel = kernelInfo();
  const isNative = kernel.kind === "native";
  const peaks = `${measurePeak("double").toFixed(0)} GFLOP/s in double precision, ${measurePeak("single").toFixed(0)} in single`;
  const rows = [
    ["weft", `${PROGRAM_VERSION} on Node ${process.versions.node}, ${process.platform} ${process.arch}`],
    ["kernel", isNative ? "native" : `portable: ${kernel.reason}`],
    ["vectors", isNative ? `${kernel.vectorPath} (this CPU runs ${kernel.availablePaths.join(", ")})` : "none"],
    ["LAPACK", kernel.lapack ?? "none; the embedded routines are in use"],
    ["MPI", mpi.join("; ") || "none; jobs run on one node"],
    ["threads", `${threads.amount}, from ${threads.source}`],
    ["memory", `${formatBytes(memory.amount)}, from ${memory.source}`],
    ["scratch", defaultScratch()],
    ["peak", `${peaks}, on ${counted(kernel.threads, "thread")}`],
    ...describeDevices(),
  ];
  out.line(formatTable(rows, 2).join("\n"));
  out.line(`\n${advice(kernel, buildOutput)}`);
  if (mpi.length === 0) out.line(`\nOnly a job on several nodes needs MPI. ${MPI_CURE}`);
  if (mpiOutput) out.line(`The build of MPI support said: ${mpiOutput}`);
}

/** Each is checked against the processor's kernel, and then measured. */
function describeDevices(): string[][] {
  const devices = listDevices();
  if (typeof devices === "string" || devices.length === 0)
    return [["devices", `none; ${typeof devices === "string" ? devices : "OpenCL has no driver"}`]];
  return devices.flatMap(({ name, kind, memory, hasDoubles }, index) => [
    [`device ${index}`, printable(`${name}: a ${kind} with ${formatBytes(memory)}`)],
    ["", hasDoubles ? printable(tryDevice(index)) : "It has no double precision, which weft needs."],
  ]);
}

function tryDevice(index: number): string {
  try {
    const driver = openClDriver(index);
    const [double, single] = (["double", "single"] as const).map((precision) => {
      const error = deviceError(driver, precision);
      return {
        error,
        isRight: error < DEVICE_TOLERANCE[precision],
        speed: (measureDevice(driver, precision) / 1e9).toFixed(0),
      };
    });
    const errors = `${double.error.toExponential(0)} in double precision and ${single.error.toExponential(0)} in single`;
    if (!double.isRight || !single.isRight) return `DO NOT USE IT: it differs from the processor by ${errors}.`;
    const library = driver.multiply ? "CLBlast takes the large products" : "no CLBlast";
    return `agrees with the processor; ${double.speed} GFLOP/s in double precision, ${single.speed} in single; ${library}`;
  } catch (error) {
    if (error instanceof DeviceError) return `It fails: ${error.reason}`;
    throw error;
  }
}

function describeMpi(): string[] {
  return (Object.keys(MPI_FAMILIES) as MpiFamily[]).flatMap((family) => {
    const addon = loadMpi(family);
    if (addon === NOT_BUILT) return [];
    if (typeof addon === "string") return `the support for ${MPI_FAMILIES[family]} ${addon}`;
    return addon
      .library()
      .split(/[,\n]/)[0]
      .replace(/\s*Version\s*:/, "")
      .replace(/\s+/g, " ");
  });
}

function advice({ kind, vectorPath, availablePaths, lapack }: KernelInfo, buildOutput: string): string {
  if (process.env["WEFT_KERNEL"] && vectorPath !== availablePaths[0])
    return "Unset WEFT_KERNEL for the fastest kernel.";
  if (kind === "portable") {
    return [
      "The native kernel is many times faster. To get it, put a C++ compiler on the PATH or name it in CXX",
      "(apt install g++, dnf install gcc-c++, xcode-select --install, or module load gcc).",
      "Then run `weft doctor` again, which builds it, or as the user who installed weft:",
      `  node ${JSON.stringify(BUILD_SCRIPT)}`,
      ...(buildOutput ? ["", `The build said: ${buildOutput}`] : []),
    ].join("\n");
  }
  if (lapack !== undefined) return "These are the fastest choices for this machine.";
  return [
    "A system LAPACK can speed up large decompositions. Install OpenBLAS (apt install libopenblas0,",
    "dnf install openblas, brew install openblas, or module load openblas), or name a library in WEFT_LAPACK.",
    "No rebuild is needed.",
  ].join("\n");
}

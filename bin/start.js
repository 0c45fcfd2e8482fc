// An old Node must be able to parse this file, so it imports nothing until the version is known.

/** @param {"weft" | "weftBlock"} program @returns {void} */
export function start(program) {
  if (parseInt(process.versions.node, 10) >= 20) {
    import("#command").then((command) => command.main(process.argv.slice(2), program));
  } else {
    console.error(`error: weft needs Node 20 or later, and ${process.execPath} is Node ${process.versions.node}.`);
    console.error("Put a newer one first on the PATH, with `module load`, conda or nvm, or from https://nodejs.org.");
    process.exitCode = 1;
  }
}

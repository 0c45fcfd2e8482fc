/** @deprecated Use areNeighbours, offeredStart from ./known-states.js. */ export {
  areNeighbours,
  offeredStart,
} from "./known-states.js";

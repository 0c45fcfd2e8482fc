// Ranks as threads, so that tests of what they send each other need no MPI. This file is also each thread's program.
import { once } from "node:events";
import { MessageChannel, receiveMessageOnPort, Worker, workerData } from "node:worker_threads";
import { FollowingEnvironments } from "#dist/environments/following-environments.js";
import { Communicator } from "#dist/parallel/communicator.js";
import { flatten, revive } from "#dist/parallel/plain-data.js";
import { grain } from "#dist/tensor/planning.js";

/** `ports` are by rank, and `mail` counts the messages that each rank has been sent. */
function wireOf({ rank, ports, mail }) {
  let posted = [];
  const traffic = { sent: 0 };
  const put = (to, message) => {
    ports[to].postMessage(message);
    Atomics.add(mail, to, 1);
    Atomics.notify(mail, to);
  };
  const take = (from) => {
    for (;;) {
      const count = Atomics.load(mail, rank);
      const found = receiveMessageOnPort(ports[from]);
      if (found) return found.message;
      if (Atomics.wait(mail, rank, count, 60_000) === "timed-out") throw new Error(`Rank ${from} is silent.`);
    }
  };
  const sendArray = (to, array) => put(to, array.slice());
  const receiveArray = (from, array) => {
    const arrived = take(from);
    if (arrived.length !== array.length) throw new Error(`Rank ${from} sent an array of the wrong length.`);
    array.set(arrived);
  };
  return {
    ...{ rank, size: ports.length, traffic, sendArray, receiveArray, check() {} },
    send(to, data) {
      const { text, arrays } = flatten(data);
      put(to, text);
      for (const array of arrays) sendArray(to, array);
    },
    receive: (from) => revive(take(from), (array) => receiveArray(from, array)),
    post: (messages) => void (posted = messages),
    // Nothing moves before this, so an array that is used too early gives a wrong result.
    settle() {
      for (const { peer, array } of posted.filter(({ isSent }) => isSent)) {
        sendArray(peer, array);
        traffic.sent += array.byteLength;
      }
      for (const { peer, array } of posted.filter(({ isSent }) => !isSent)) receiveArray(peer, array);
    },
  };
}

/** Gives the leader's communicator, and a function that ends the others. They cut their work as `grain` says now. */
export function startRanks(size) {
  const ports = Array.from({ length: size }, () => new Array(size).fill(undefined));
  for (let a = 0; a < size; a++)
    for (let b = 0; b < a; b++) ({ port1: ports[a][b], port2: ports[b][a] } = new MessageChannel());
  const mail = new Int32Array(new SharedArrayBuffer(4 * size));
  const ended = ports.slice(1).map((own, i) => {
    const options = { workerData: { rank: i + 1, ports: own, mail, grain }, transferList: own.filter(Boolean) };
    return once(new Worker(new URL(import.meta.url), { ...options, execArgv: [] }), "exit");
  });
  const leader = new Communicator(wireOf({ rank: 0, ports: ports[0], mail }));
  async function end() {
    leader.announce({ kind: "dismiss" });
    await Promise.all(ended);
  }
  return { leader, end };
}

if (workerData?.mail) {
  Object.assign(grain, workerData.grain);
  const communicator = new Communicator(wireOf(workerData));
  const environments = new FollowingEnvironments(communicator, { budget: Infinity });
  for (let request; (request = communicator.listen()).kind !== "dismiss";) await environments.answer(request);
  await environments.release();
  for (const port of workerData.ports) port?.close();
}

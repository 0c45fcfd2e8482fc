// Messages between ranks, and nothing more: `MpiAddon` in ../mpi.ts. MPI's own waits keep a core busy, so these poll
// and then sleep. Every wait gives way to a notice, by which a rank says that the job is over.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <math.h>
#include <mpi.h>
#include <node_api.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum Tag { LENGTH, BYTES, NOTICE, POSTED };
enum Outcome { TIMED_OUT, READY, NOTICED };

static const double SPINNING_SECONDS = 1e-4;
static const double LONGEST_SLEEP_SECONDS = 2e-3;
// A sleep takes this share of the wait so far, which bounds the delay that it adds.
static const double SLEEP_SHARE = 0.05;

typedef struct {
  napi_env env;
  napi_value values[2];
} Call;

static Call call_of(napi_env env, napi_callback_info info) {
  Call call = {env, {0}};
  size_t count = 2;
  napi_get_cb_info(env, info, &count, call.values, NULL, NULL);
  return call;
}

static double number_at(Call call, int index) {
  double value = 0;
  napi_get_value_double(call.env, call.values[index], &value);
  return value;
}

// Of the second argument, a Uint8Array whose length fits an int.
static char* bytes_of(Call call, size_t* length) {
  void* data = NULL;
  *length = 0;
  napi_get_typedarray_info(call.env, call.values[1], NULL, length, &data, NULL, NULL);
  return data;
}

static napi_value number(napi_env env, double value) {
  napi_value result;
  napi_create_double(env, value, &result);
  return result;
}

static int has_message(int from, enum Tag tag, MPI_Status* status) {
  int found = 0;
  MPI_Iprobe(from, tag, MPI_COMM_WORLD, &found, status);
  return found;
}

// For the request to complete, or with none for a message from that rank. A rank never writes to itself.
static enum Outcome await(MPI_Request* request, int from, double seconds) {
  for (const double start = MPI_Wtime();;) {
    int done = 0;
    if (request) MPI_Test(request, &done, MPI_STATUS_IGNORE);
    if (request ? done : has_message(from, LENGTH, MPI_STATUS_IGNORE)) return READY;
    if (has_message(MPI_ANY_SOURCE, NOTICE, MPI_STATUS_IGNORE)) return NOTICED;
    const double waited = MPI_Wtime() - start;
    if (waited >= seconds) return TIMED_OUT;
    sched_yield();
    if (waited < SPINNING_SECONDS) continue;
    const double sleep = SLEEP_SHARE * waited < LONGEST_SLEEP_SECONDS ? SLEEP_SHARE * waited : LONGEST_SLEEP_SECONDS;
    nanosleep(&(struct timespec){0, (long)(1e9 * sleep)}, NULL);
  }
}

// For a partner that is known to be there. A transfer needs both sides awake, but they may share a processor.
static void complete(MPI_Request* request, MPI_Status* status) {
  for (int done = 0; MPI_Test(request, &done, status), !done;) sched_yield();
}

static napi_value library(napi_env env, napi_callback_info info) {
  char text[MPI_MAX_LIBRARY_VERSION_STRING] = "";
  int length = 0;
  MPI_Get_library_version(text, &length);
  napi_value result;
  napi_create_string_utf8(env, text, NAPI_AUTO_LENGTH, &result);
  return result;
}

static napi_value start(napi_env env, napi_callback_info info) {
  // Node loads an addon's libraries privately, but some builds of Open MPI have plug-ins that look for its symbols.
  Dl_info self;
  if (dladdr((void*)MPI_Init_thread, &self)) dlopen(self.dli_fname, RTLD_NOW | RTLD_NOLOAD | RTLD_GLOBAL);
  int provided = 0, size = 0;
  // MPI may look for OpenCL devices, and a driver's LLVM then takes over the signals that stop a job. They are given
  // back.
  const int signals[] = {SIGTERM, SIGINT, SIGUSR1, SIGUSR2, SIGHUP, SIGXCPU, SIGXFSZ};
  enum { COUNT = sizeof signals / sizeof *signals };
  struct sigaction actions[COUNT];
  for (int i = 0; i < COUNT; i++) sigaction(signals[i], NULL, &actions[i]);
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  for (int i = 0; i < COUNT; i++) sigaction(signals[i], &actions[i], NULL);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  return number(env, size);
}

static int own_rank(void) {
  int own = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &own);
  return own;
}

static napi_value rank(napi_env env, napi_callback_info info) { return number(env, own_rank()); }

// The length goes first, and arrives only once the receiver is there. The bytes then never wait for a busy rank.
static napi_value send_bytes(napi_env env, napi_callback_info info) {
  static uint64_t announced;
  const Call call = call_of(env, info);
  const int to = (int)number_at(call, 0);
  size_t length;
  const char* data = bytes_of(call, &length);
  announced = length;
  MPI_Request request;
  MPI_Issend(&announced, 1, MPI_UINT64_T, to, LENGTH, MPI_COMM_WORLD, &request);
  if (await(&request, 0, INFINITY) == NOTICED) {
    // The receiver may still take the length, and is then told by no bytes that this rank has given up.
    MPI_Request_free(&request);
    MPI_Isend(NULL, 0, MPI_BYTE, to, BYTES, MPI_COMM_WORLD, &request);
    MPI_Request_free(&request);
    return number(env, NOTICED);
  }
  MPI_Isend(data, (int)length, MPI_BYTE, to, BYTES, MPI_COMM_WORLD, &request);
  complete(&request, MPI_STATUS_IGNORE);
  return number(env, READY);
}

static napi_value wait_for(napi_env env, napi_callback_info info) {
  const Call call = call_of(env, info);
  return number(env, await(NULL, (int)number_at(call, 0), number_at(call, 1)));
}

static napi_value receive_length(napi_env env, napi_callback_info info) {
  uint64_t length = 0;
  MPI_Recv(&length, 1, MPI_UINT64_T, (int)number_at(call_of(env, info), 0), LENGTH, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  return number(env, (double)length);
}

static napi_value receive_bytes(napi_env env, napi_callback_info info) {
  const Call call = call_of(env, info);
  const int from = (int)number_at(call, 0);
  size_t length;
  char* data = bytes_of(call, &length);
  MPI_Request request;
  MPI_Irecv(data, (int)length, MPI_BYTE, from, BYTES, MPI_COMM_WORLD, &request);
  MPI_Status status;
  complete(&request, &status);
  int received = 0;
  MPI_Get_count(&status, MPI_BYTE, &received);
  return number(env, (size_t)received == length ? READY : await(NULL, own_rank(), INFINITY));
}

typedef struct {
  MPI_Request request;
  int is_sent;
} Posted;

static Posted* posted;
static size_t posted_count, posted_room;

static napi_value post(napi_env env, napi_callback_info info, int is_sent) {
  const Call call = call_of(env, info);
  const int peer = (int)number_at(call, 0);
  size_t length;
  char* data = bytes_of(call, &length);
  if (posted_count == posted_room) {
    posted_room = 2 * posted_room + 64;
    posted = realloc(posted, posted_room * sizeof *posted);
    if (!posted) MPI_Abort(MPI_COMM_WORLD, 1);
  }
  Posted* next = &posted[posted_count++];
  next->is_sent = is_sent;
  if (is_sent) MPI_Isend(data, (int)length, MPI_BYTE, peer, POSTED, MPI_COMM_WORLD, &next->request);
  else MPI_Irecv(data, (int)length, MPI_BYTE, peer, POSTED, MPI_COMM_WORLD, &next->request);
  return NULL;
}

static napi_value post_send(napi_env env, napi_callback_info info) { return post(env, info, 1); }

static napi_value post_receive(napi_env env, napi_callback_info info) { return post(env, info, 0); }

// It does not sleep, since the other ranks are at the same work, and some libraries move bytes only while they are
// called.
static napi_value settle(napi_env env, napi_callback_info info) {
  while (posted_count > 0) {
    int done = 0;
    MPI_Test(&posted[posted_count - 1].request, &done, MPI_STATUS_IGNORE);
    if (done) posted_count--;
    else if (has_message(MPI_ANY_SOURCE, NOTICE, MPI_STATUS_IGNORE)) return number(env, NOTICED);
    else sched_yield();
  }
  return number(env, READY);
}

// A job that ends early may leave messages posted. What was sent is then taken by `drain`.
static void abandon_posted(void) {
  for (; posted_count > 0; posted_count--) {
    Posted* last = &posted[posted_count - 1];
    if (!last->is_sent) MPI_Cancel(&last->request);
    MPI_Request_free(&last->request);
  }
}

// It does not wait. The copy is never freed, since the process is about to end.
static napi_value notify(napi_env env, napi_callback_info info) {
  const Call call = call_of(env, info);
  size_t length;
  const char* data = bytes_of(call, &length);
  char* copy = malloc(length + 1);
  if (!copy) MPI_Abort(MPI_COMM_WORLD, 1);
  if (length) memcpy(copy, data, length);
  MPI_Request request;
  MPI_Isend(copy, (int)length, MPI_BYTE, (int)number_at(call, 0), NOTICE, MPI_COMM_WORLD, &request);
  MPI_Request_free(&request);
  return NULL;
}

static napi_value notice(napi_env env, napi_callback_info info) {
  MPI_Status status;
  if (!has_message(MPI_ANY_SOURCE, NOTICE, &status)) return NULL;
  int length = 0;
  MPI_Get_count(&status, MPI_BYTE, &length);
  void* data;
  napi_value result;
  napi_create_buffer(env, length, &data, &result);
  MPI_Recv(data, length, MPI_BYTE, status.MPI_SOURCE, NOTICE, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  return result;
}

// A job that ends early leaves lengths and notices unread, of which some libraries would complain.
static void drain(void) {
  MPI_Status status;
  for (int length; has_message(MPI_ANY_SOURCE, MPI_ANY_TAG, &status);) {
    MPI_Get_count(&status, MPI_BYTE, &length);
    char* unread = malloc(length + 1);
    MPI_Recv(unread, length, MPI_BYTE, status.MPI_SOURCE, status.MPI_TAG, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    free(unread);
  }
}

static napi_value finish(napi_env env, napi_callback_info info) {
  abandon_posted();
  // After the barrier no rank is sending, so none takes the draining for a receiver.
  MPI_Barrier(MPI_COMM_WORLD);
  drain();
  MPI_Barrier(MPI_COMM_WORLD);
  MPI_Finalize();
  return NULL;
}

static napi_value quit(napi_env env, napi_callback_info info) { _exit(0); }

NAPI_MODULE_INIT() {
  const struct {
    const char* name;
    napi_callback callback;
  } functions[] = {{"library", library},
                   {"start", start},
                   {"rank", rank},
                   {"send", send_bytes},
                   {"wait", wait_for},
                   {"receiveLength", receive_length},
                   {"receiveBytes", receive_bytes},
                   {"postSend", post_send},
                   {"postReceive", post_receive},
                   {"settle", settle},
                   {"notify", notify},
                   {"notice", notice},
                   {"finish", finish},
                   {"quit", quit}};
  for (size_t i = 0; i < sizeof functions / sizeof *functions; i++) {
    napi_value function;
    napi_create_function(env, functions[i].name, NAPI_AUTO_LENGTH, functions[i].callback, NULL, &function);
    napi_set_named_property(env, exports, functions[i].name, function);
  }
  napi_value hash;
  napi_create_string_utf8(env, WEFT_SOURCE_HASH, NAPI_AUTO_LENGTH, &hash);
  napi_set_named_property(env, exports, "sourceHash", hash);
  return exports;
}

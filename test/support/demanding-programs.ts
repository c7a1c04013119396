/**
 * In each language, a model-written program that reads a demand and a number, meets the demand, and prints `ok`.
 *
 * `stack`, `thread_stack` and `heap` take that many MiB, and `heap` then makes garbage. `threads` has that many at once,
 * besides the main one. `files` uses temporary files and reads its own memory. `probe` uses libraries that look into
 * /proc by themselves, and `machine` reads /proc/meminfo.
 */
export const DEMANDING_PROGRAMS = {
  python: `import functools, multiprocessing, os, shutil, sys, tempfile, threading, time
demand, n = input().split(); n = int(n)
sys.setrecursionlimit(10**9)
@functools.lru_cache(0)
def down(k): return k and down(k - 1) + 1
def run(count, work):
    threads = [threading.Thread(target=work) for _ in range(count)]
    for each in threads: each.start()
    for each in threads: each.join()
if demand == 'stack': down(n * 1500)
if demand == 'thread_stack': run(1, lambda: down(n * 1500))
if demand == 'threads': run(n, threading.Barrier(n).wait)
if demand == 'heap': kept = b'x' * (n << 20)
if demand == 'files':
    os.makedirs('/tmp/a/b'); open('/tmp/a/b/c', 'w').write('x'); os.chmod('/tmp/a/b/c', 0o600)
    shutil.move('/tmp/a/b/c', 'c'); shutil.rmtree('/tmp/a'); tempfile.TemporaryFile(dir='/dev/shm')
    assert open('c').read() == 'x' and not os.path.exists('/tmp/a')
    locks = [multiprocessing.Lock() for _ in range(5)]; time.sleep(0.15)
    assert f'Pid:\\t{os.getpid()}\\n' in open('/proc/self/status').read()
if demand == 'probe': os.cpu_count(); os.system('mkdir made')
if demand == 'machine': open('/proc/meminfo').read()
print('ok')`,

  javascript: `const fs = require('fs'), os = require('os'), { Worker } = require('worker_threads');
const [demand, word] = fs.readFileSync(0, 'utf8').split(' '), n = Number(word);
const down = (k) => k && down(k - 1) + 1;
const block = () => new Array(2 ** 10).fill(0.5);
if (demand === 'stack') down(n * 9000);
if (demand === 'threads') {
  const started = new Int32Array(new SharedArrayBuffer(4));
  const code = 'const w = require("worker_threads").workerData; Atomics.add(w, 0, 1); Atomics.wait(w, 0, Atomics.load(w, 0)); setInterval(() => {}, 1e6)';
  fs.promises.stat('.');
  for (let i = 0; i < n; i++) new Worker(code, { eval: true, workerData: started }).unref();
  const timer = setInterval(() => Atomics.load(started, 0) === n && clearInterval(timer), 10);
}
if (demand === 'heap') {
  const kept = [];
  while (kept.length < n * 128) kept.push(block());
  for (let i = 0; i < n * 256; i++) kept[i % kept.length] = block();
}
if (demand === 'files') {
  for (const start of [os.tmpdir(), '/tmp']) {
    const folder = fs.mkdtempSync(start + '/a');
    fs.writeFileSync(folder + '/b', 'x');
    if (fs.statSync(fs.realpathSync(folder + '/b')).size !== 1) throw Error();
    fs.rmSync(folder, { recursive: true });
  }
  if (!process.memoryUsage().rss) throw Error();
}
if (demand === 'probe') require('v8').getHeapStatistics(), require('crypto').randomUUID(), new Date().toLocaleString();
if (demand === 'machine') fs.readFileSync('/proc/meminfo');
if (process.env.ONLINE_JUDGE) console.log('ok');`,

  cpp: `#include <barrier>
#include <cassert>
#include <cstdio>
#include <cstring>
#include <thread>
#include <vector>
#include <unistd.h>
int down(long k) { volatile char page[4000]; page[0] = page[3999] = 0; return k ? down(k - 1) + page[0] : 0; }
int main() {
  char demand[20]; long n; scanf("%s %ld", demand, &n);
  auto is = [&](auto name) { return !strcmp(demand, name); };
  if (is("stack")) down(n * 256);
  if (is("thread_stack")) std::thread(down, n * 256).join();
  if (is("threads")) {
    std::barrier all(n); std::vector<std::jthread> threads;
    while (n--) threads.emplace_back([&] { all.arrive_and_wait(); });
  }
  if (is("heap")) { static std::vector<char*> kept; while (n--) kept.push_back((char*) memset(new char[1 << 20], 1, 1 << 20)); }
  if (is("files")) {
    char name[] = "/tmp/aXXXXXX";
    assert(fputs("x", tmpfile()) >= 0 && mkstemp(name) >= 0 && !unlink(name));
    assert(fscanf(fopen("/proc/self/statm", "r"), "%ld", &n) == 1 && n > 0);
  }
  if (is("probe")) std::thread::hardware_concurrency();
  if (is("machine")) assert(fopen("/proc/meminfo", "r"));
#ifdef ONLINE_JUDGE
  puts("ok");
#endif
}`,

  go: `package main
import ("fmt"; "os"; "runtime"; "sync")
func down(k int) int { var page [125]int; page[k%125] = k; if k == 0 { return 0 }; return down(k-1) + page[k%7] }
func must[T any](value T, err error) T { if err != nil { panic(err) }; return value }
func block() []byte { b := make([]byte, 1<<20); for i := 0; i < len(b); i += 4096 { b[i] = 1 }; return b }
func main() {
  var demand string; var n int; fmt.Scan(&demand, &n)
  var all sync.WaitGroup
  switch demand {
  case "stack": down(n * 1000)
  case "threads":
    all.Add(n)
    for i := 0; i < n; i++ { go func() { runtime.LockOSThread(); all.Done(); select {} }() }
    all.Wait()
  case "heap":
    var kept [][]byte
    for len(kept) < n { kept = append(kept, block()) }
    for i := 0; i < 2*n; i++ { kept[i%n] = block() }
  case "files":
    for _, folder := range []string{"", "/tmp"} { must(0, os.Remove(must(os.CreateTemp(folder, "a")).Name())) }
    must(os.ReadFile("/proc/self/status"))
  case "probe": runtime.GC(); runtime.ReadMemStats(new(runtime.MemStats))
  case "machine": must(os.ReadFile("/proc/meminfo"))
  }
  if os.Getenv("ONLINE_JUDGE") != "" { fmt.Println("ok") }
}`,

  java: `import java.io.*; import java.nio.file.*; import java.util.*; import java.util.concurrent.*;
public class Main {
  static long down(long k) { return k == 0 ? 0 : down(k - 1) + 1; }
  public static void main(String[] args) throws Exception {
    var in = new Scanner(System.in); String demand = in.next(); int n = in.nextInt();
    switch (demand) {
      case "stack" -> down(n * 10000L);
      case "thread_stack" -> CompletableFuture.runAsync(() -> down(n * 10000L)).get();
      case "threads" -> {
        var all = new Phaser(n);
        for (int i = 0; i < n; i++) new Thread(all::arriveAndAwaitAdvance).start();
      }
      case "heap" -> {
        var whole = new long[n << 17]; whole = null;
        var kept = new long[n * 16][];
        for (int i = 0; i < n * 48; i++) kept[i % kept.length] = new long[1 << 13];
      }
      case "files" -> {
        var file = File.createTempFile("abc", null);
        Files.writeString(file.toPath().toRealPath(), "x");
        if (file.length() != 1 || !file.delete()) throw new Error();
        Files.delete(Files.createTempDirectory("a"));
        Files.readAllLines(Path.of("/proc/self/status"));
      }
      case "probe" -> {
        Files.size(Path.of("Main.java")); UUID.randomUUID(); java.time.ZonedDateTime.now(); System.gc();
        java.lang.management.ManagementFactory.getMemoryMXBean().getHeapMemoryUsage();
      }
      case "machine" -> Files.readAllLines(Path.of("/proc/meminfo"));
    }
    if (System.getProperty("ONLINE_JUDGE") != null) System.out.println("ok");
  }
}`,

  rust: `use std::{fs, hint::black_box, sync::Barrier, thread};
fn down(k: usize) -> u8 { let page = [0u8; 4000]; black_box(&page); if k == 0 { 0 } else { down(k - 1) + black_box(&page)[0] } }
fn main() {
  let line = std::io::read_to_string(std::io::stdin()).unwrap();
  let (demand, n) = line.split_once(' ').unwrap(); let n: usize = n.parse().unwrap();
  match demand {
    "stack" => { black_box(down(n * 256)); }
    "thread_stack" => { thread::spawn(move || down(n * 256)).join().unwrap(); }
    "threads" => { let all = Barrier::new(n); thread::scope(|s| for _ in 0..n { s.spawn(|| all.wait()); }) }
    "heap" => { black_box((0..n).map(|_| vec![1u8; 1 << 20]).collect::<Vec<_>>()); }
    "files" => {
      for file in [std::env::temp_dir().join("a"), "/tmp/b".into()] {
        fs::write(&file, "x").unwrap(); assert_eq!(fs::metadata(&file).unwrap().len(), 1); fs::remove_file(file).unwrap();
      }
      fs::read("/proc/self/status").unwrap();
    }
    "probe" => { thread::available_parallelism().unwrap(); }
    _ => { fs::read("/proc/meminfo").unwrap(); }
  }
  if cfg!(ONLINE_JUDGE) { println!("ok") }
}`,
};

/** In each language, a program that reads `a` and `b` and then does `body`; and that body for each way to fare. */
export const SUM_PROGRAMS = {
  python: {
    around: (body) => `a, b = map(int, input().split())\n${body}\nexit()`,
    right: 'print(a + b)',
    slow: 'while True: pass',
    crashing: 'print(a + b); [][a]',
    deep: 'import sys; sys.setrecursionlimit(10**6)\ndef d(n): return n and d(n - 1) + 1\nprint(a + b + d(100000) - 100000)',
  },
  javascript: {
    around: (body) =>
      `const [a, b] = require('fs').readFileSync('/dev/stdin', 'utf8').split(' ').map(Number);\n${body}`,
    right: 'console.log(a + b);',
    slow: 'for (;;);',
    crashing: 'console.log(a + b); null.x;',
    deep: 'const d = (n) => n && d(n - 1) + 1; console.log(a + b + d(100000) - 100000);',
  },
  cpp: {
    around: (body) =>
      `#include <cstdio>\nint d(int n) { volatile int x = 1; return n ? d(n - 1) + x : 0; }\nint main() { int a, b; scanf("%d %d", &a, &b); ${body} }`,
    right: 'printf("%d\\n", a + b);',
    slow: 'for (volatile int x = 1; x;);',
    crashing: '*(volatile int*)0 = a;',
    deep: 'printf("%d\\n", a + b + d(1000000) - 1000000);',
  },
  go: {
    around: (body) =>
      `package main\nimport ("fmt"; _ "math/big")\nfunc d(n int) int { if n == 0 { return 0 }; return d(n-1) + 1 }\nfunc main() { var a, b int; fmt.Scan(&a, &b); ${body} }`,
    right: 'fmt.Println(a + b)',
    slow: 'for {}',
    crashing: 'fmt.Println([]int{}[a])',
    deep: 'fmt.Println(a + b + d(1000000) - 1000000)',
  },
  java: {
    around: (body) =>
      `public class Main { static int d(int n) { return n == 0 ? 0 : d(n - 1) + 1; }\n  public static void main(String[] s) { var in = new java.util.Scanner(System.in); int a = in.nextInt(), b = in.nextInt(); ${body} } }`,
    right: 'System.out.println(a + b);',
    slow: 'while (a == a);',
    crashing: 'System.out.println((new int[0])[a]);',
    deep: 'System.out.println(a + b + d(1000000) - 1000000);',
  },
  rust: {
    around: (body) =>
      `fn d(n: i64) -> i64 { if n == 0 { 0 } else { std::hint::black_box(d(n - 1)) + 1 } }\nfn main() { let mut s = String::new(); std::io::stdin().read_line(&mut s).unwrap();\n  let v: Vec<i64> = s.split_whitespace().map(|x| x.parse().unwrap()).collect(); let (a, b) = (v[0], v[1]); ${body} }`,
    right: 'println!("{}", a + b);',
    slow: 'loop {}',
    crashing: 'println!("{}", v[99]);',
    deep: 'println!("{}", a + b + d(1000000) - 1000000);',
  },
};

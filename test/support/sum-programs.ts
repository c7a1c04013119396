/** In each language, a program that reads `a` and `b` and then does `body`; and that body for each way to fare. */
export const SUM_PROGRAMS = {
  python: {
    around: (body) => `a, b = map(int, input().split())\n${body}\nexit()`,
    right: 'print(a + b)',
    slow: 'while True: pass',
    crashing: 'print(a + b); [][a]',
  },
  javascript: {
    around: (body) =>
      `const [a, b] = require('fs').readFileSync('/dev/stdin', 'utf8').split(' ').map(Number);\n${body}`,
    right: 'console.log(a + b);',
    slow: 'for (;;);',
    crashing: 'console.log(a + b); null.x;',
  },
  cpp: {
    around: (body) => `#include <cstdio>\nint main() { int a, b; scanf("%d %d", &a, &b); ${body} }`,
    right: 'printf("%d\\n", a + b);',
    slow: 'for (volatile int x = 1; x;);',
    crashing: '*(volatile int*)0 = a;',
  },
  go: {
    around: (body) =>
      `package main\nimport ("fmt"; _ "math/big")\nfunc main() { var a, b int; fmt.Scan(&a, &b); ${body} }`,
    right: 'fmt.Println(a + b)',
    slow: 'for {}',
    crashing: 'fmt.Println([]int{}[a])',
  },
  java: {
    around: (body) =>
      `public class Main {\n  public static void main(String[] s) { var in = new java.util.Scanner(System.in); int a = in.nextInt(), b = in.nextInt(); ${body} } }`,
    right: 'System.out.println(a + b);',
    slow: 'while (a == a);',
    crashing: 'System.out.println((new int[0])[a]);',
  },
  rust: {
    around: (body) =>
      `fn main() { let mut s = String::new(); std::io::stdin().read_line(&mut s).unwrap();\n  let v: Vec<i64> = s.split_whitespace().map(|x| x.parse().unwrap()).collect(); let (a, b) = (v[0], v[1]); ${body} }`,
    right: 'println!("{}", a + b);',
    slow: 'loop {}',
    crashing: 'println!("{}", v[99]);',
  },
};

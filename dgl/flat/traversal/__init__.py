"""What a graph's structure alone can tell: its arcs, search trees and components."""

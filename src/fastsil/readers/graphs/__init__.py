"""Traced trees and molecules."""
